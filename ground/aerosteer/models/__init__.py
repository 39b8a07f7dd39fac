"""Planets, vehicles, orbits and missions. Internal: users reach them through scenarios."""

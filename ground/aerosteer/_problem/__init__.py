"""The statement of a steering problem, which design and simulation share.

Users import its names from `aerosteer.steering`.
"""

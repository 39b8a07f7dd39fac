"""The laws that a table is compared with. Internal: users reach them through `compare`."""

"""The result table and the files beside it.

`columns` and `variants` say what the tables hold. `writer` and `reader` store and load one
with its `sidecar`, which names its test. `shard_files` checks and joins a scan's shards.
"""

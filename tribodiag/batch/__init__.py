"""The same analysis over many runs: pipeline files, the cache, and local and Dask execution."""

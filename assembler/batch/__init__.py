"""Many samples, assembled on a Dask cluster into one database."""

"""Many samples, assembled on a Dask cluster into one database.

Start at `samples`. `sheet` reads the sample sheet, `run_folder` finds a run's barcodes, and `job` is what a
worker does.
"""

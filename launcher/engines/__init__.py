"""Starting and watching a team's processes, on this machine or on a Dask cluster."""

"""The few parts of h5py's low-level layer that h5netcdf, scippnexus, hdf5plugin and h5py's own tests use."""

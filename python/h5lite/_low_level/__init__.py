"""The few parts of h5py's low-level layer that h5netcdf, scippnexus and hdf5plugin use."""

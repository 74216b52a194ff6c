"""HDF5 and NetCDF: named arrays with attributes, and the CF conventions for them."""

"""What the compiled modules get as C. A module is compiled if a .pxd file gives its types."""

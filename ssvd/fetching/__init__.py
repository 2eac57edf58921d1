"""An instrument and a time → files on disk. Nothing else in the package uses the network."""

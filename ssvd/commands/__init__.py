"""What each subcommand does. ``ssvd.cli`` imports one of these only when it is run."""

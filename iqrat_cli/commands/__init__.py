"""What each command does, once its options are parsed. A command owns its output files."""

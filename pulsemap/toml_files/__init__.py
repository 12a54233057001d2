"""Users' TOML files: networks and trace rules."""

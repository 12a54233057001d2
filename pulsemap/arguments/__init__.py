"""From what is typed on the command line to the libraries' maps, networks, rules and graphs."""

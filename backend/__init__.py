"""The Label Studio side of gdr, and the `gdr` command. The command line and the HTTP routes are its interface."""

"""What the subcommands do, once ``cli`` has parsed their arguments."""

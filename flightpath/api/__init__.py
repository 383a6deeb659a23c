"""The public functions of `flightpath`. Each checks its arguments, and calls the steps that a run calls."""

"""From the arguments of `vet` to a star's plain arrays. Start at `intake`."""

"""From lines to sorties that can be flown: their order, their transits and their heights."""

"""Learning from a `Dataset`: inspecting its workers, aggregating it and fitting a crowd."""

"""Operations on whole datasets: decide on a plan, carry it out, and attach the result."""

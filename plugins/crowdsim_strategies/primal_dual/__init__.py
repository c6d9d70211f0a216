"""Ho, Jabbari and Vaughan (2013): online primal-dual task assignment."""

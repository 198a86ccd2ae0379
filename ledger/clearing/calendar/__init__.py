"""When things happen: products and parameters by date, holidays, the hours of each service, expiries and due times."""

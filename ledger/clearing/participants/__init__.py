"""Who takes part: admission, accounts and agreements (HKCC Proc. 1.2 and 2A.3.1; SEOCH Rule 434A)."""

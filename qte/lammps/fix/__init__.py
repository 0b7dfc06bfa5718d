"""What the compiled fix does at each event, for `fix … qte` and for `attach` alike."""

"""Each method as an `Algorithm`, which a row of `kbl.driver.plans` can name."""

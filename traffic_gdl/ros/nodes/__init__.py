"""The nodes that run at the roadside and in vehicles. They import no simulator and no fault injector."""

"""The honest score of one recipe: splits, folds, metrics, audits and the methods paragraph."""

"""Panel ARDL models: the pooled mean group and its relatives."""

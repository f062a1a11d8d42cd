"""regenie's leave-one-chromosome-out (LOCO) predictions, for `--pred`.

`pred_list` finds each trait's `loco_file`, and `sample_names` finds the samples in it.
"""

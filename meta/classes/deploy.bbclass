# Every recipe has do_deploy and DEPLOYDIR. This class is here for the recipes that inherit it to get them.

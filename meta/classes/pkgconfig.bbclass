# Every recipe's pkg-config already searches its sysroot. This names the program for builds that look in the environment.

export PKG_CONFIG ?= "pkg-config"

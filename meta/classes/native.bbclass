# For tools that other recipes run while they build. Inherit it, or list it in BBCLASSEXTEND.
# A tool is configured for the very path at which its users will see it, so nothing has to be relocated.

CLASSOVERRIDE = "class-native"

base_prefix = "${STAGING_DIR_NATIVE}"
prefix = "${base_prefix}/usr"
RECIPE_SYSROOT = "${STAGING_DIR_NATIVE}"
STAGING_DIR_HOST = ""

do_populate_sysroot[sysroot] = "native"
do_populate_runtime[noexec] = "1"

python () {
    bakelib.recipe.use_native_names(d)
}

# Builds the recipe from the folder that EXTERNALSRC names, if it is set. The folder is only read.

inherit local-source

LOCAL_SOURCE_DEFAULT = "${@d.getVar('EXTERNALSRC') or ''}"

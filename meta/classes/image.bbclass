# Turns the recipe and all that it needs at run time into a root file system tarball and an OCI image.

IMAGE_INSTALL ?= ""
IMAGE_EXCLUDE ?= ""
IMAGE_SYSTEM_LIBRARIES ?= "1"
IMAGE_TAG ?= ""
IMAGE_ENTRYPOINT ?= ""
IMAGE_CMD ?= ""
IMAGE_ENV ?= ""
IMAGE_LABELS ?= ""
IMAGE_PORTS ?= ""
IMAGE_USER ?= ""
IMAGE_WORKDIR ?= ""

RDEPENDS:append = " ${IMAGE_INSTALL}"

IMGDEPLOYDIR = "/bakebox/deploy-image"
STAGING_DIR_RUNTIME = "/bakebox/sysroot-runtime"
BAKEBOX_SYSROOTS[runtime] = "${STAGING_DIR_RUNTIME}"
BAKEBOX_MOUNTS:append = " \
    ${DEPLOY_DIR}/images/${PN}:${IMGDEPLOYDIR}:rw \
    ${BAKEBOX_RECIPE_DIR}/sysroot-runtime:${STAGING_DIR_RUNTIME}"

# This also brings DEPENDS, whose shared libraries a program may need.
addtask image after do_populate_runtime before do_build
do_image[recrdeptask] = "do_populate_runtime"
do_image[dirs] = "${IMGDEPLOYDIR}"
do_image[outputs] = "${IMGDEPLOYDIR}"
do_image[doc] = "Makes the root file system tarball and the OCI image"
python do_image() {
    bakelib.image.make(d)
}

do_clean[postfuncs] += "image_clean"
python image_clean() {
    bb.fetch2.files.empty(d.getVar('IMGDEPLOYDIR'))
}

# BitBake runs every task in this locale, and layers written for it expect that.
echo 'en_US.UTF-8 UTF-8' > /etc/locale.gen
locale-gen

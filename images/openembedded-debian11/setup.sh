# OpenEmbedded-Core refuses to run without this locale.
echo 'en_US.UTF-8 UTF-8' > /etc/locale.gen
locale-gen

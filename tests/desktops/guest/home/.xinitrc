# The parts of Xfce that have to do with the screen.
dbus-update-activation-environment --systemd DISPLAY XAUTHORITY
xfce4-panel --disable-wm-check &
exec xfce4-power-manager --no-daemon

# The parts of Xfce that have to do with the screen.
dbus-update-activation-environment --systemd DISPLAY XAUTHORITY
xfwm4 --compositor=off --vblank=off &
xfce4-panel &
exec xfce4-power-manager --no-daemon

# What sway runs: a client draws a few frames into dma-bufs, grim reads the screen back, and all end.
mkfifo "${requests:=$XDG_RUNTIME_DIR/requests}"
WAYLAND_DEBUG=1 LD_PRELOAD="$LD_PRELOAD $STOPPED_CLOCK" \
    weston-simple-dmabuf-egl --drm-render-node /dev/dri/card1 --size 64 2>"$requests" &
client=$!
{
    busybox grep -m 8 'wl_surface.*attach' >/dev/null
    grim -t ppm screen.ppm
    kill -INT $client
    cat >/dev/null
} <"$requests"
wait $client
echo "client: $?"
swaymsg --quiet exit

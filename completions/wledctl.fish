# fish completion for wledctl

function __wledctl_lights
    wledctl (string match -- --session (commandline -opc)) -m list 2>/dev/null |
        string replace -r ',backlight,[^,]*,[^,]*,[^,]*$' ''
end

set -l commands list info get max set on off toggle faults watch doctor probe regs trace curve stats sim

complete -c wledctl -f
complete -c wledctl -n "not __fish_seen_subcommand_from $commands" -a "$commands"
complete -c wledctl -l session -d 'Use the session bus'
complete -c wledctl -s d -l device -x -a '(__wledctl_lights)' -d 'Choose lights'
complete -c wledctl -l json -d 'Print JSON'
complete -c wledctl -s m -l machine-readable -d 'Print one comma-separated line'
complete -c wledctl -s h -l help -d 'Show the usage'
complete -c wledctl -s V -l version -d 'Show the version'
complete -c wledctl -n '__fish_seen_subcommand_from set' -l fade -x -d Milliseconds
complete -c wledctl -n '__fish_seen_subcommand_from faults' -l clear -d 'Restart the chip'
complete -c wledctl -n '__fish_seen_subcommand_from doctor' -l config -rF -d 'Config to check'
complete -c wledctl -n '__fish_seen_subcommand_from probe' -a '(path filter /dev/i2c-*)'
complete -c wledctl -n '__fish_seen_subcommand_from trace' -l vcd -rF -d 'Write waveforms'
complete -c wledctl -n '__fish_seen_subcommand_from trace' -l seconds -x -d 'Stop after'
complete -c wledctl -n '__fish_seen_subcommand_from trace' -l count -x -d 'Stop after'
complete -c wledctl -n '__fish_seen_subcommand_from trace curve' -l svg -rF -d 'Write a picture'
complete -c wledctl -n '__fish_seen_subcommand_from curve' -l points -x -d 'Levels to show'

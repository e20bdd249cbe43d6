# bash completion for wledctl

_wledctl() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD-1]}
    local command= session= words name i
    COMPREPLY=()

    for ((i = 1; i < COMP_CWORD; i++)); do
        case ${COMP_WORDS[i]} in
        -d | --device) ((i++)) ;;
        --session) session=--session ;;
        -*) ;;
        *) command=${command:-${COMP_WORDS[i]}} ;;
        esac
    done

    case $previous in
    -d | --device)
        # Not through compgen -W, which would expand whatever a name holds.
        while IFS= read -r name; do
            name=${name%,backlight,*}
            [[ $name == "$current"* ]] && COMPREPLY+=("$(printf %q "$name")")
        done < <(wledctl $session -m list 2>/dev/null)
        return 0
        ;;
    --config | --vcd | --svg)
        mapfile -t COMPREPLY < <(compgen -f -- "$current")
        compopt -o filenames 2>/dev/null
        return 0
        ;;
    --fade | --seconds | --count | --points) return 0 ;;
    esac

    case $command in
    '') words="list info get max set on off toggle faults watch doctor probe regs trace curve
               stats sim --session --device --json --machine-readable --help --version" ;;
    set) words="--fade --json" ;;
    faults) words="--clear --json" ;;
    doctor) words="--config --json" ;;
    trace) words="--vcd --svg --seconds --count --json" ;;
    curve) words="--points --svg --json" ;;
    probe) words="$(compgen -G '/dev/i2c-*') --json" ;;
    *) words=--json ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}
complete -F _wledctl wledctl

# shellcheck shell=bash
# Completes foldt's commands, options and monitors, as its help gives them.

_foldt_offer() {
    mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen "$@" -- "$cur")
}

_foldt() {
    local cur prev words cword split i at foldt=$1
    _init_completion -s -n : || return
    for ((i = 2; i < cword; i++)); do
        if [[ ${words[i]} == -- ]]; then
            # Bash's own words are also split at `:` and `=`.
            for ((at = 2; at < COMP_CWORD; at++)); do
                [[ ${COMP_WORDS[at]} != -- ]] || break
            done
            _command_offset $((at + 1))
            return
        fi
    done
    if ((cword == 1)) || [[ ${words[1]} == help ]]; then
        _foldt_offer -W "$("$foldt" --help | sed -n 's/^  \([a-z+]*\)   *[a-z].*/\1/p')"
        return
    fi
    [[ ${words[1]} != monitors ]] || prev=-m
    case $prev in
    -m | --monitor)
        _filedir '@(c|so|ft)'
        _foldt_offer -W "$("$foldt" monitors | cut -d' ' -f1)"
        ;;
    --on-fail) _foldt_offer -W 'kill suspend abort detach restart' ;;
    --on-full) _foldt_offer -W 'block drop spill' ;;
    --assume) _foldt_offer -W 'det semidet multi nondet' ;;
    --trace) _foldt_offer -W 'calls blocks probes' ;;
    *)
        if [[ $cur == -* ]] && ! $split; then
            _foldt_offer -W "$("$foldt" "${words[1]}" --help 2>/dev/null |
                sed -n 's/^  \(-., \)\?\(--[a-z-]*\).*/\2/p')"
        elif [[ ${words[1]} == attach && $prev != -o ]] && ! $split; then
            _pids
        else
            _filedir
        fi
        ;;
    esac
}

complete -F _foldt foldt

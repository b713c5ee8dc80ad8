#compdef foldt
# Completes foldt's commands, options and monitors, as its help gives them.

local foldt=$words[1] previous=$words[CURRENT-1] end=$words[(i)--]
local -a found

if ((end < CURRENT)); then
    shift $end words
    ((CURRENT -= end))
    _normal
    return
fi
if ((CURRENT == 2)) || [[ $words[2] == help ]]; then
    found=(${(f)"$($foldt --help | sed -n 's/^  \([a-z+]*\)   *\([a-z].*\)/\1:\2/p')"})
    _describe command found
    return
fi
if [[ $PREFIX == --*=* ]]; then
    previous=${PREFIX%%=*}
    compset -P 1 '*='
elif [[ $PREFIX == -* ]]; then
    compadd -- ${(f)"$($foldt $words[2] --help 2>/dev/null |
        sed -n 's/^  \(-., \)\?\(--[a-z-]*\).*/\2/p')"}
    return
fi
[[ $words[2] != monitors ]] || previous=-m
case $previous in
-m | --monitor)
    found=(${(f)"$($foldt monitors | sed 's/  */:/')"})
    _describe monitor found -S ''
    _files -g '*.(c|so|ft)'
    ;;
--on-fail) compadd kill suspend abort detach restart ;;
--on-full) compadd block drop spill ;;
--assume) compadd det semidet multi nondet ;;
--trace) compadd calls blocks probes ;;
-o) _files ;;
*) if [[ $words[2] == attach ]]; then _pids; else _files; fi ;;
esac

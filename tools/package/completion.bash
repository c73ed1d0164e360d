# shellcheck shell=bash
# Completion for diskbed. The build appends the content of these tables, from the program's own.
declare -gA _diskbed_arguments=() # by command: as its help writes them
declare -gA _diskbed_flags=()     # by "COMMAND FLAG": what help calls its value
declare -gA _diskbed_choices=()   # by command: its studies, predictors, actions or formats
declare -ga _diskbed_keys=()      # as for --set, with NAME for a name

# The helpers read $program, $command, $typed and $positionals of _diskbed.
_diskbed_offer() {
    local word

    for word; do
        [[ $word != "$typed"* ]] || COMPREPLY+=("$word")
    done
}

# $1 is -f for files, or -d for folders.
_diskbed_paths() {
    compopt -o filenames 2>/dev/null
    mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen "$1" -- "$typed")
}

_diskbed_scenarios() {
    local names

    mapfile -t names < <("$program" list 2>/dev/null | sed -n '1,/^$/s/^  \([^ ]*\).*/\1/p')
    _diskbed_offer "${names[@]}"
    _diskbed_paths -f
}

# Offers the given keys up to their next dot, with the names that the scenario on the command line has.
_diskbed_set_keys() {
    local key name rest section=${typed%%.*} names=(NAME)

    if [[ $typed == *.* ]]; then
        mapfile -t names < <("$program" show "${positionals[-1]-}" 2>/dev/null |
            sed -n "/^${section//[^a-z]/}:/,/^[^ #]/s/^  \([^ :#][^ :]*\):.*/\1/p")
    fi
    for key; do
        for name in "${names[@]}"; do
            name=${key/NAME/"$name"} rest=${name#"$typed"}
            [[ $name != "$typed"?* ]] || COMPREPLY+=("$typed${rest%"${rest#*[.=]}"}")
        done
    done
    compopt -o nospace 2>/dev/null
}

# $1 is what help calls the word.
_diskbed_word() {
    local choices

    read -ra choices <<<"${_diskbed_choices[$command]-}"
    case $1 in
    SCENARIO) _diskbed_scenarios ;;
    KEY=VALUE) _diskbed_set_keys "${_diskbed_keys[@]}" ;;
    KEY=VALUES) _diskbed_set_keys "${_diskbed_keys[@]}" "${_diskbed_keys[@]#vms.NAME.workload.}" ;;
    STUDY* | PREDICTOR | ACTION* | FORMAT | M) _diskbed_offer "${choices[@]}" ;;
    DIR | FOLDER* | STORE) _diskbed_paths -d ;;
    COMMAND*) mapfile -t COMPREPLY < <(compgen -c -- "$typed") ;;
    VM)
        mapfile -t choices < <(command ls "${positionals[0]}" 2>/dev/null)
        _diskbed_offer "${choices[@]}"
        ;;
    '' | ? | NAME | PART) ;;
    *) _diskbed_paths -f ;;
    esac
}

_diskbed_positional() {
    local usage=${_diskbed_arguments[$command]} count=${#positionals[@]} names

    usage=${usage/ -- / } usage=${usage%% [-|]*} usage=${usage%% (-*}
    read -ra names <<<"${usage//[][()]/}"
    if ((count < ${#names[@]})); then
        _diskbed_word "${names[count]}"
    elif [[ ${_diskbed_arguments[$command]} == *...* ]]; then
        if [[ ${names[-1]} == STUDY* ]]; then _diskbed_word STUDY; else _diskbed_paths -f; fi
    fi
}

# The keys of a table that start with $1, up to the next blank.
_diskbed_next_words() {
    local start=$1 key

    shift
    for key; do
        [[ $key == "$start"* ]] && key=${key#"$start"} && _diskbed_offer "${key%% *}"
    done
}

_diskbed() {
    local program=${1/#\~/$HOME} line=${COMP_LINE:0:COMP_POINT} command='' typed='' value='' word
    local words positionals=() flags_ended=''

    COMPREPLY=()
    # shellcheck disable=SC2162 # a backslash keeps a blank within a word
    read -a words <<<"$line"
    if [[ $line != *[^\\]' ' ]]; then
        typed=${words[-1]}
        unset 'words[-1]'
    fi
    for word in "${words[@]:1}"; do
        if [[ -z $command || -z ${_diskbed_arguments[$command]+known} ]]; then
            [[ $word == help ]] || command+=${command:+ }$word
        elif [[ -n $value ]]; then
            value=''
        elif [[ $word == -- && -z $flags_ended ]]; then
            flags_ended=yes
        elif [[ $word == -?* && -z $flags_ended ]]; then
            value=${_diskbed_flags[$command $word]-}
        else
            positionals+=("$word")
        fi
    done
    if [[ -z $command || -z ${_diskbed_arguments[$command]+known} ]]; then
        _diskbed_next_words "${command:+$command }" "${!_diskbed_arguments[@]}" help --help --version
    elif [[ $typed == *=* ]]; then
        compopt -o default 2>/dev/null
    elif [[ -n $value ]]; then
        _diskbed_word "$value"
    elif [[ $typed == -* && -z $flags_ended ]]; then
        _diskbed_next_words "$command " "${!_diskbed_flags[@]}" "$command --help"
    else
        _diskbed_positional
    fi
    return 0
}

complete -F _diskbed diskbed

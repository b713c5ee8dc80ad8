% Reads a source file again, as plain terms, without expanding or running anything.

:- module(foldt_source, [source_text/2, source_term/5]).
:- set_module(base(system)).
:- set_module(class(system)).
:- set_prolog_flag(generate_debug_info, false).
:- set_prolog_flag(double_quotes, string).
:- set_prolog_flag(back_quotes, codes).

%!  source_text(+File, -Text) is semidet.
%
%   Whatever its encoding, it is read without a warning.

source_text(File, Text) :-
    catch(setup_call_cleanup(open(File, read, In, [bom(true)]), read_text(In, Whole), close(In)),
          error(_, _), fail),
    (   string_concat("#!", Rest, Whole)
    ->  string_concat("% ", Rest, Text)
    ;   Text = Whole
    ).

read_text(In, Text) :-
    stream_property(In, bom(true)),
    !,
    read_string(In, _, Text).
read_text(In, Text) :-
    set_stream(In, encoding(octet)),
    read_string(In, _, Bytes),
    split_string(Bytes, "\n", "", Lines),
    maplist(decoded, Lines, Decoded),
    atomics_to_string(Decoded, Text).

decoded(Line, Text) :-
    string_codes(Line, Bytes),
    string_bytes(Bare, Bytes, utf8),
    string_concat(Bare, "\n", Text).

%!  source_term(+Text, +Module, -Term, -Line, +Options) is nondet.
%
%   The options are for read_term/3. The last term is end_of_file.

source_term(Text, Module, Term, Line, Options) :-
    setup_call_cleanup(open_string(Text, In), next_term(In, Module, Term, Line, Options), close(In)).

next_term(In, Module, Term, Line, Options) :-
    repeat,
    (   at_end_of_stream(In)
    ->  !,
        fail
    ;   catch(read_term(In, Term, [ module(Module), syntax_errors(quiet), quasi_quotations(_),
                                    term_position(Start)
                                  | Options
                                  ]),
              error(_, _), fail),
        stream_position_data(line_count, Start, Line)
    ).

% The determinism that a file's PlDoc comments declare.

:- module(foldt_determinism, [documented_determinism/3]).
:- set_module(base(system)).
:- set_module(class(system)).
:- set_prolog_flag(generate_debug_info, false).
:- set_prolog_flag(double_quotes, string).
:- set_prolog_flag(back_quotes, codes).

:- use_module(source).
:- autoload(library(pldoc/doc_modes), [process_modes/6, compile_mode/2]).

:- dynamic has_read/1, documented/4.
:- thread_local is_parsing/0.

% A malformed comment is not ours to complain of.
:- multifile user:message_hook/3.
user:message_hook(pldoc(_), _, _) :-
    is_parsing.

%!  documented_determinism(+File, +Head, -Det) is semidet.
%
%   With several modes, it allows all that any of them does. It fails if one says nothing.

documented_determinism(File, Module:Head, Det) :-
    (   has_read(File)
    ->  true
    ;   setup_call_cleanup(assertz(is_parsing), read_modes(File, Module), retractall(is_parsing)),
        assertz(has_read(File))
    ),
    functor(Head, Name, Arity),
    findall(Each, documented(Name, Arity, File, Each), Dets),
    maplist(solutions, Dets, Leasts, Mosts),
    min_list(Leasts, Least),
    max_list(Mosts, Most),
    once(solutions(Det, Least, Most)).

% The least and the most that a call has, where 2 is many.
solutions(det, 1, 1).
solutions(semidet, 0, 1).
solutions(multi, 1, 2).
solutions(nondet, 0, 2).
solutions(failure, 0, 0).

read_modes(File, Module) :-
    forall(( source_text(File, Text),
             once(( member(Opening, ["%!", "%%", "/**"]), sub_string(Text, _, _, _, Opening) )),
             source_term(Text, Module, _, _, [comments(Comments)]),
             member(_-Comment, Comments),
             structured_lines(Comment, Lines),
             mode_of(Lines, Module, Head, Det)
           ),
           ( functor(Head, Name, Arity),
             assertz(documented(Name, Arity, File, Det))
           )).

% Each run of lines that may hold modes, as PlDoc takes them.
structured_lines(Comment, Lines) :-
    split_string(Comment, "\n", " \t\r", [First|Others]),
    (   string_concat("/**", Rest, First)
    ->  convlist(block_line, [Rest|Others], Lines)
    ;   convlist(percent_line, [First|Others], Lines)
    ),
    once(( member(_-Codes, Lines), append(_, [Before, 0'i, 0's|_], Codes), \+ code_type(Before, csym) )).

block_line(Line, 0-Codes) :-
    split_string(Line, "", " \t*", [Stripped]),
    Stripped \== "/",
    (   string_concat(Inner, "*/", Stripped)
    ->  true
    ;   Inner = Stripped
    ),
    string_codes(Inner, Codes).

percent_line(Line, 1-[0'!, Space|Codes]) :-
    string_codes(Line, [0'%, Second, Space|Codes]),
    memberchk(Second, `!%`),
    code_type(Space, white).

mode_of(Lines, Module, Head, Det) :-
    ignore(( module_property(Module, exported_operators(Operators)),
             forall(member(op(Priority, Type, Name), Operators), op(Priority, Type, pldoc_modes:Name))
           )),
    catch(process_modes(Lines, foldt_determinism, none:1, Modes, _, _), error(_, _), fail),
    member(Mode, Modes),
    catch(compile_mode(Mode, mode(Qualified, Det)), error(_, _), fail),
    strip_module(Qualified, _, Head).

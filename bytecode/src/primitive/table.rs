//! The one definition of each operator and built-in function.

/// Hands the table to a macro. The verifier, the run time, the proofs and the compiler all read it.
///
/// A row has the number that files store, which never changes, and then a name, an [`Effect`](crate::Effect),
/// a [`Flow`](crate::Flow) and the overloads. `_` is an operand of any kind. After `=` comes the overload's
/// [`Lowering`](crate::Lowering), which is its meaning too. A path names a function in `runtime/src/builtins`,
/// whose signature must match the overload's. Where there are several overloads, their first operands differ.
#[macro_export]
macro_rules! for_each_primitive {
    ($reader:ident) => {
        $reader! {
            0 Add "+" Repeatable Plain
                | (Int, Int) -> Int = int(Add)
                | (Float, Float) -> Float = float(Add)
                | (String, String) -> String = call(text::concatenate);
            1 Subtract "-" Repeatable Plain
                | (Int, Int) -> Int = int(Subtract)
                | (Float, Float) -> Float = float(Subtract);
            2 Multiply "*" Repeatable Plain
                | (Int, Int) -> Int = int(Multiply)
                | (Float, Float) -> Float = float(Multiply);
            3 Divide "/" Repeatable Plain
                | (Int, Int) -> Int = int(Divide)
                | (Float, Float) -> Float = float(Divide);
            4 Remainder "%" Repeatable Plain | (Int, Int) -> Int = int(Remainder);
            5 And "&" Repeatable Plain | (Int, Int) -> Int = int(And);
            6 Or "|" Repeatable Plain | (Int, Int) -> Int = int(Or);
            7 Xor "^" Repeatable Plain | (Int, Int) -> Int = int(Xor);
            8 ShiftLeft "<<" Repeatable Plain | (Int, Int) -> Int = int(ShiftLeft);
            9 ShiftRight ">>" Repeatable Plain | (Int, Int) -> Int = int(ShiftRight);
            10 Less "<" Repeatable Plain
                | (Int, Int) -> Bool = compare(Less)
                | (Float, Float) -> Bool = compare(Less)
                | (String, String) -> Bool = compare(Less);
            11 LessOrEqual "<=" Repeatable Plain
                | (Int, Int) -> Bool = compare(LessOrEqual)
                | (Float, Float) -> Bool = compare(LessOrEqual)
                | (String, String) -> Bool = compare(LessOrEqual);
            12 Greater ">" Repeatable Plain
                | (Int, Int) -> Bool = compare(Greater)
                | (Float, Float) -> Bool = compare(Greater)
                | (String, String) -> Bool = compare(Greater);
            13 GreaterOrEqual ">=" Repeatable Plain
                | (Int, Int) -> Bool = compare(GreaterOrEqual)
                | (Float, Float) -> Bool = compare(GreaterOrEqual)
                | (String, String) -> Bool = compare(GreaterOrEqual);
            14 Equal "==" Repeatable Identity | (_, _) -> Bool = by_class(Equal, equality::equal);
            15 NotEqual "!=" Repeatable Identity | (_, _) -> Bool = by_class(NotEqual, equality::not_equal);
            16 Negate "-" Repeatable Plain
                | (Int) -> Int = unary(NegateInt)
                | (Float) -> Float = unary(NegateFloat);
            17 Not "!" Repeatable Plain | (Bool) -> Bool = unary(Not);
            /// Checks that the operand of `if`, `while`, `&&` or `||` is a bool.
            18 Condition "%condition" Repeatable Plain | (Bool) -> Bool = unary(Same);
            /// Checks that an index, a length or a bound of `for` is an int.
            19 Count "%count" Repeatable Plain | (Int) -> Int = unary(Same);
            20 Print "print" Streams Plain | (_) -> Unit = call(output::print);
            21 Write "write" Streams Plain | (_) -> Unit = call(output::write);
            22 Str "str" Repeatable Plain | (_) -> String = by_class(Text, text::of);
            23 KindOf "kind" Repeatable Plain | (_) -> String = by_class(KindName, inspect::kind_name);
            24 Len "len" Repeatable Plain
                | (Array) -> Int = by_class(Length, inspect::array_length)
                | (String) -> Int = by_class(Length, text::length);
            25 ToInt "int" Repeatable Plain
                | (Int) -> Int = unary(Same)
                | (Float) -> Int = unary(FloatToInt)
                | (String) -> Int = call(numbers::parse_int);
            26 ToFloat "float" Repeatable Plain
                | (Int) -> Float = unary(IntToFloat)
                | (Float) -> Float = unary(Same)
                | (String) -> Float = call(numbers::parse_float);
            27 Fixed "fixed" Repeatable Plain | (Float, Int) -> String = call(numbers::fixed);
            28 Byte "byte" Repeatable Plain | (String, Int) -> Int = inline(Byte, text::byte);
            29 Chr "char" Repeatable Plain | (Int) -> String = inline(OneByteString, text::one_byte);
            30 Slice "slice" Repeatable Plain | (String, Int, Int) -> String = inline(Slice, text::slice);
            31 Sqrt "sqrt" Repeatable Plain | (Float) -> Float = unary(Sqrt);
            32 Sin "sin" Repeatable Plain | (Float) -> Float = math(|x, _| x.sin());
            33 Cos "cos" Repeatable Plain | (Float) -> Float = math(|x, _| x.cos());
            34 Exp "exp" Repeatable Plain | (Float) -> Float = math(|x, _| x.exp());
            35 Log "log" Repeatable Plain | (Float) -> Float = math(|x, _| x.ln());
            36 Floor "floor" Repeatable Plain | (Float) -> Float = unary(Floor);
            37 Pow "pow" Repeatable Plain | (Float, Float) -> Float = math(|x, y| x.powf(y));
            38 Abs "abs" Repeatable Plain
                | (Int) -> Int = unary(AbsInt)
                | (Float) -> Float = unary(AbsFloat);
            39 Min "min" Repeatable Plain
                | (Int, Int) -> Int = int(Min)
                | (Float, Float) -> Float = float(Min);
            40 Max "max" Repeatable Plain
                | (Int, Int) -> Int = int(Max)
                | (Float, Float) -> Float = float(Max);
            41 Clock "clock" Repeatable Plain | () -> Float = call(input::clock);
            /// Its result is a `[string]`, or an `[any]` in a program that trusts no array's elements.
            42 Args "args" Repeatable Strings | () -> Array = call(input::arguments);
            43 Input "input" Streams Plain | () -> String = call(input::rest);
            44 CharToInt "%char-to-int" Repeatable Plain | (Char) -> Int = unary(Same);
            45 IntToChar "%int-to-char" Repeatable Plain | (Int) -> Char = inline(IntToChar, text::character);
            46 ReadInt "%read-int" Streams Plain | () -> Int = call(input::read_int);
            47 ReadFloat "%read-float" Streams Plain | () -> Float = call(input::read_float);
            48 ReadChar "%read-char" Streams Plain | () -> Char = call(input::read_char);
            /// Writes to the program's error stream.
            49 WriteError "%write-error" Streams Plain | (_) -> Unit = call(output::write_error);
            /// How many parts a tuple has, or 0 for any other value.
            50 PartCount "%part-count" Repeatable Plain | (_) -> Int = by_class(PartCount, inspect::part_count);
            /// Halves go away from zero.
            51 Round "%round" Repeatable Plain | (Float) -> Float = math(|x, _| x.round());
            52 Ceiling "%ceiling" Repeatable Plain | (Float) -> Float = unary(Ceiling);
            53 Truncate "%truncate" Repeatable Plain | (Float) -> Float = unary(Truncate);
            /// C's `fmod`.
            54 FloatRemainder "%float-remainder" Repeatable Plain | (Float, Float) -> Float = math(|x, y| x % y);
            55 FloatQuotient "%float-quotient" Repeatable Plain
                | (Float, Float) -> Int = inline(TruncatedQuotient, numbers::truncated_quotient);
            56 Tan "%tan" Repeatable Plain | (Float) -> Float = math(|x, _| x.tan());
            57 Asin "%asin" Repeatable Plain | (Float) -> Float = math(|x, _| x.asin());
            58 Acos "%acos" Repeatable Plain | (Float) -> Float = math(|x, _| x.acos());
            59 Atan "%atan" Repeatable Plain | (Float) -> Float = math(|x, _| x.atan());
            60 MinNumber "%min-number" Repeatable Plain | (Float, Float) -> Float = float(MinNumber);
            61 MaxNumber "%max-number" Repeatable Plain | (Float, Float) -> Float = float(MaxNumber);
            62 ReadBool "%read-bool" Streams Plain | () -> Bool = call(input::read_bool);
            /// Agrees with `==`, is never negative, and is the same in every run.
            63 Hash "hash" Repeatable Identity | (_) -> Int = call(hash::plain);
            /// A hash that one who does not know the key cannot make collide.
            64 KeyedHash "%keyed-hash" Repeatable Identity | (_, Int) -> Int = call(hash::keyed);
            /// A random key, which is not 0.
            65 Secret "%secret" Repeatable Plain | () -> Int = call(hash::secret);
            /// Fails with the code of that name, `bounds` or else `operand`, and that message.
            66 Raise "%raise" Repeatable Plain | (String, String) -> Unit = call(inspect::raise);
            /// A value as messages name it.
            67 Describe "%describe" Repeatable Plain | (_) -> String = call(inspect::describe);
            /// The first place of the needle from that index on, or -1.
            68 Find "%find" Repeatable Plain | (String, String, Int) -> Int = call(editing::find);
            69 Replace "%replace" Repeatable Plain | (String, String, String) -> String = call(editing::replace);
            70 Upper "%upper" Repeatable Plain | (String) -> String = call(editing::upper);
            71 Lower "%lower" Repeatable Plain | (String) -> String = call(editing::lower);
            72 Repeat "%repeat" Repeatable Plain | (String, Int) -> String = call(editing::repeat);
            /// That many of the bare array's first items, with the separator between them.
            73 Join "%join" Repeatable Plain | (Array, Int, String) -> String = call(editing::join);
            /// What `int` gives, or the second operand where that would fail.
            74 IntOr "%int-or" Repeatable Plain | (String, Int) -> Int = call(numbers::int_or);
            75 FloatOr "%float-or" Repeatable Plain | (String, Float) -> Float = call(numbers::float_or);
            76 Atan2 "%atan2" Repeatable Plain | (Float, Float) -> Float = math(|y, x| y.atan2(x));
            77 ReadFile "%read-file" Streams Plain | (String) -> String = call(files::read);
            78 WriteFile "%write-file" Streams Plain | (String, String) -> Unit = call(files::write);
            /// These five are for a buffer that the host has lent. One of ints may hold bytes.
            79 LoanLength "%loan-length" Repeatable Plain | (_) -> Int = call(loans::length);
            80 LoanInt "%loan-int" Repeatable Plain | (_, Int) -> Int = call(loans::int);
            81 LoanFloat "%loan-float" Repeatable Plain | (_, Int) -> Float = call(loans::float);
            82 SetLoanInt "%set-loan-int" Streams Plain | (_, Int, Int) -> Unit = call(loans::set_int);
            83 SetLoanFloat "%set-loan-float" Streams Plain | (_, Int, Float) -> Unit = call(loans::set_float);
            /// Gives a number to the type of the array's items. This and the rest are for `--blame-history`.
            90 HistoryType "%history-type" Streams Plain | (Int, Array) -> Unit = call(history::declare_type);
            /// Gives a number to a conversion's `FILE:LINE:COLUMN`.
            91 HistoryPlace "%history-place" Streams Plain | (Int, String) -> Unit = call(history::declare_place);
            /// Says that a step leads from a type or a place to a type.
            92 HistoryEdge "%history-edge" Streams Plain | (Int, Int, Int) -> Unit = call(history::declare_edge);
            /// Records that a value went through a conversion's step.
            93 HistoryConvert "%history-convert" Streams Identity | (_, Int) -> Unit = call(history::convert);
            /// The same, for what the running function is going to return.
            94 HistoryConvertResult "%history-convert-result" Streams Plain
                | (Int) -> Unit = call(history::convert_result);
            /// Records that a value was read from a holder, by a step.
            95 HistoryRead "%history-read" Streams Identity | (_, _, Int) -> Unit = call(history::read);
            /// Says that the next check fails, on a value that was read from this holder by this step.
            96 HistoryMisfit "%history-misfit" Streams Identity | (_, Int) -> Unit = call(history::misfit);
            /// Takes the holder, the step and the checked type of a call's result, and gives a mark.
            97 HistoryCall "%history-call" Streams Plain | (_, Int, Int) -> Int = call(history::call);
            98 HistoryTailCall "%history-tail-call" Streams Plain | (_, Int, Int) -> Unit = call(history::tail_call);
            /// A mark, for a handler to end the calls that an error has left.
            99 HistoryMark "%history-mark" Streams Plain | () -> Int = call(history::mark);
            /// Ends the calls since a mark, with this result.
            100 HistoryReturn "%history-return" Streams Identity | (_, Int) -> Unit = call(history::end_calls);
        }
    };
}

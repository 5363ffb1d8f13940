"""The field mappings from danMARC2 and UNIMARC to MARC 21.

A row is: source tag, MARC 21 tag and indicators (_ is a
blank), then where the subfields go. `h>a,` appends source subfield h to the $a before it, after a
comma, and `2=x` adds a constant; `*` before the list makes a field of each subfield.
Subfields that a row lacks are left out. The second indicator of 264 is the function that the source
gives, that of a subject with a $2 is 7, and UNIMARC's role codes become MARC 21's by `relators.py`.
"""

_PERSON = "a>a h>a, e>b f>c c>d k>q"
_BODY = "a>a s>a c>b e>g i>n k>d j>c"
_PARTS = "v>v x>x y>y z>z"
_LCSH = f"a>a b>b {_PARTS}"
_LINK = "i>i t>t z>x"
_NOTE = "a>a; i>a; t>a: e>a; d>a; x>a; b>a;"

DANMARC2 = f"""
    021 020 __ * e>a a>a x>z
    022 022 __ a>a l>l x>y z>z
    023 024 3_ * a>a b>a
    024 024 0_ a>a x>z
    028 024 2_ a>a x>z
    035 035 __ a>a
    041 041 __ a>a p>a s>a u>j d>b c>h b>k
    050 050 _4 a>a
    060 060 _4 a>a
    080 080 __ a>a x>x
    082 082 04 a>a
    096 852 __ z>a f>b a>h b>i u>z
    100 100 1_ {_PERSON} 4>4
    110 110 2_ {_BODY} 4>4
    210 210 0_ a>a b>b
    222 222 _0 a>a b>b
    239 240 10 t>a v>p
    240 240 10 a>a d>m e>n f>n h>r k>o s>p r>l
    241 765 0_ a>t
    242 242 10 a>a c>b
    245 245 00 a>a; b>a. c>b: u>b: p>b= x>b; g>n n>n o>p y>p m>h e>c; f>c; i>c; j>c; k>c; t>c;
    247 505 00 g>g a>t e>r
    248 505 00 g>g a>t e>r
    250 250 __ a>a, x>a,
    256 255 __ a>a
    260 260 __ a>a b>b c>c f>a g>b k>f
    264 264 _1 a>a b>b c>c
    300 300 __ n>a, a>a, l>a, b>b c>c d>e
    440 490 0_ a>a c>a: n>a. o>a. z>x v>v
    501 538 __ {_NOTE}
    504 520 __ a>a
    505 500 __ a>a
    506 502 __ a>a
    508 546 __ a>a
    509 500 __ a>a
    512 500 __ {_NOTE}
    513 511 0_ a>a, e>a, f>a, i>a, j>a,
    517 521 __ a>a
    518 540 __ a>a
    520 500 __ {_NOTE}
    526 500 __ {_NOTE}
    530 505 0_ {_NOTE}
    534 505 2_ {_NOTE}
    538 028 52 g>a f>b
    557 773 0_ a>t j>g, v>g, k>g, z>x
    558 773 0_ a>t g>g r>z z>z
    559 500 __ a>a
    600 600 14 {_PERSON} t>t {_PARTS}
    610 610 24 {_BODY} {_PARTS}
    630 650 _4 * a>a f>a s>a
    631 653 __ * a>a f>a s>a
    633 651 _4 * a>a
    650 650 _0 {_LCSH}
    651 651 _0 {_LCSH}
    652 084 __ m>a o>a p>a v>a: 2=dk5s
    660 650 _2 {_LCSH}
    666 650 _7 * f>a s>a t>a r>a m>a n>a 2=dbcsh
    666 651 _7 * e>a q>a l>a 2=dbcsh
    666 648 _7 * i>a p>a 2=dbcsh
    666 655 _7 * o>a 2=dbcsh
    666 521 __ * u>a
    700 700 1_ {_PERSON} b>e t>t 4>4
    710 710 2_ {_BODY} 4>4
    720 720 __ o>a a>a h>a, k>a 4>4
    740 730 0_ a>a s>p
    745 246 3_ a>a
    770 700 12 {_PERSON}
    780 710 22 {_BODY}
    795 740 02 * a>a
    840 830 _0 a>a n>n o>p v>v
    845 830 _0 a>a ø>g v>v
    856 856 4_ u>u y>y z>z
    860 780 00 {_LINK}
    861 785 00 {_LINK}
    863 777 0_ {_LINK}
    865 776 0_ {_LINK}
    866 765 0_ {_LINK}
    867 775 0_ {_LINK}
    868 775 0_ {_LINK}
    870 772 0_ {_LINK}
    871 770 0_ {_LINK}
    873 760 0_ {_LINK}
    874 762 0_ {_LINK}
    879 787 0_ {_LINK}
"""

_U_PERSON = "a>a b>a, d>b c>c f>d g>q"
_U_BODY = "a>a b>b c>g d>n f>d e>c"
_U_PARTS = "j>v x>x y>z z>y 2>2"  # place and period have each other's codes
_U_LINK = "a>a, t>t; h>t. i>t. o>t: e>b c>d; n>d: d>d, p>h s>k f>n v>g x>x y>z 0>w"

UNIMARC = f"""
    010 020 __ a>a b>q d>c z>z
    011 022 __ a>a f>l y>z z>y
    013 024 2_ a>a
    035 035 __ a>a
    071 028 52 a>a b>b
    073 024 3_ a>a
    101 041 __ a>a c>h d>b j>j
    200 245 00 a>a; b>h c>b; d>b= e>b: h>n i>p f>c; g>c;
    205 250 __ a>a b>a,
    207 362 0_ a>a;
    210 260 __ a>a c>b d>c e>e g>f
    214 264 _1 a>a c>b d>c
    215 300 __ a>a c>b d>c e>e
    225 490 0_ a>a e>a: i>a. x>x v>v
    300 500 __ a>a
    320 504 __ a>a
    326 310 __ a>a b>b
    327 505 0_ a>a;
    328 502 __ a>a
    330 520 __ a>a
    333 521 __ a>a
    410 760 0_ {_U_LINK}
    411 762 0_ {_U_LINK}
    412 787 0_ {_U_LINK}
    413 787 0_ {_U_LINK}
    421 770 0_ {_U_LINK}
    422 772 0_ {_U_LINK}
    423 777 0_ {_U_LINK}
    424 787 0_ {_U_LINK}
    425 787 0_ {_U_LINK}
    430 780 00 {_U_LINK}
    431 780 01 {_U_LINK}
    432 780 02 {_U_LINK}
    433 780 03 {_U_LINK}
    434 780 05 {_U_LINK}
    435 780 06 {_U_LINK}
    436 780 04 {_U_LINK}
    437 780 07 {_U_LINK}
    440 785 00 {_U_LINK}
    441 785 01 {_U_LINK}
    442 785 02 {_U_LINK}
    443 785 03 {_U_LINK}
    444 785 04 {_U_LINK}
    445 785 05 {_U_LINK}
    446 785 06 {_U_LINK}
    447 785 07 {_U_LINK}
    448 785 08 {_U_LINK}
    451 775 0_ {_U_LINK}
    452 776 0_ {_U_LINK}
    453 767 0_ {_U_LINK}
    454 765 0_ {_U_LINK}
    455 776 0_ {_U_LINK}
    456 776 0_ {_U_LINK}
    461 773 0_ {_U_LINK}
    462 773 0_ {_U_LINK}
    463 773 0_ {_U_LINK}
    464 774 0_ {_U_LINK}
    470 787 0_ {_U_LINK}
    481 787 0_ {_U_LINK}
    482 787 0_ {_U_LINK}
    488 787 0_ {_U_LINK}
    500 730 0_ a>a i>p m>l
    510 246 31 a>a e>b
    512 246 14 a>a e>b
    513 246 15 a>a e>b
    514 246 16 a>a e>b
    515 246 17 a>a e>b
    516 246 18 a>a e>b
    517 246 3_ a>a e>b
    520 247 10 a>a e>b
    530 222 _0 a>a b>b
    531 210 0_ a>a b>b
    532 246 3_ a>a
    600 600 14 {_U_PERSON} {_U_PARTS}
    601 610 24 {_U_BODY} {_U_PARTS}
    602 600 34 a>a f>d {_U_PARTS}
    605 630 04 a>a h>n i>p m>l {_U_PARTS}
    606 650 _4 a>a {_U_PARTS}
    607 651 _4 a>a {_U_PARTS}
    608 655 _4 a>a {_U_PARTS}
    610 653 __ * a>a
    675 080 __ a>a
    676 082 04 a>a
    680 050 _4 a>a
    686 084 __ a>a 2>2
    700 100 1_ {_U_PERSON} 4>4
    701 700 1_ {_U_PERSON} 4>4
    702 700 1_ {_U_PERSON} 4>4
    710 110 2_ {_U_BODY} 4>4
    711 710 2_ {_U_BODY} 4>4
    712 710 2_ {_U_BODY} 4>4
    856 856 4_ u>u q>q z>z
"""

# ISO 3166 to MARC's own country codes. Any other country is given as xx in 008, and in full in 044.
COUNTRIES = """
    at=au au=at be=be br=bl ca=xxc ch=sz cn=cc cz=xr de=gw dk=dk es=sp fi=fi fo=fa fr=fr gb=xxk gl=gl
    gr=gr hu=hu ie=ie in=ii is=ic it=it jp=ja lu=lu mx=mx nl=ne no=no pl=pl pt=po ro=rm ru=ru se=sw us=xxu
"""

Attribute VB_Name = "IsisDll"
' Generated from isisdll.h, which explains each call, by `make headers`.
Option Explicit

Public Const ERR_DBDELOCK As Long = -101
Public Const ERR_DBEWLOCK As Long = -102
Public Const ERR_FILECREATE As Long = -201
Public Const ERR_FILEEMPTY As Long = -203
Public Const ERR_FILEFMT As Long = -205
Public Const ERR_FILEFST As Long = -206
Public Const ERR_FILEINVERT As Long = -207
Public Const ERR_FILEISO As Long = -208
Public Const ERR_FILEMASTER As Long = -209
Public Const ERR_FILEMISSING As Long = -210
Public Const ERR_FILEOPEN As Long = -211
Public Const ERR_FILEPFT As Long = -212
Public Const ERR_FILEREAD As Long = -213
Public Const ERR_FILESTW As Long = -215
Public Const ERR_FILEEOF As Long = -217
Public Const ERR_LLCISISETRAP As Long = -301
Public Const ERR_PARAPPHAND As Long = -501
Public Const ERR_PARFILNINV As Long = -502
Public Const ERR_PARFLDSYNT As Long = -503
Public Const ERR_PARFMTSYNT As Long = -504
Public Const ERR_PARNULLPNT As Long = -505
Public Const ERR_PARNULLSTR As Long = -506
Public Const ERR_PAROUTRANG As Long = -507
Public Const ERR_PARSPAHAND As Long = -508
Public Const ERR_PARSRCSYNT As Long = -509
Public Const ERR_PARUPDSYNT As Long = -511
Public Const ERR_RECEOF As Long = -601
Public Const ERR_RECLOCKED As Long = -602
Public Const ERR_RECLOGIDEL As Long = -603
Public Const ERR_RECNOTNORM As Long = -604
Public Const ERR_RECPHYSDEL As Long = -605
Public Const ERR_TRMEOF As Long = -701
Public Const ERR_TRMNEXT As Long = -702
Public Const ERR_UNEXPECTED As Long = -999
Public Const ERR_DBMONOUSR As Long = -103
Public Const ERR_DBMULTUSR As Long = -104
Public Const ERR_FILEDELETE As Long = -202
Public Const ERR_FILEFLUSH As Long = -204
Public Const ERR_FILERENAME As Long = -214
Public Const ERR_FILEWRITE As Long = -216
Public Const ERR_LLISISETRAP As Long = -302
Public Const ERR_MEMALLOCAT As Long = -401
Public Const ERR_PARSUBFSPC As Long = -510
Public Const SHOW_NEVER As Long = 0
Public Const SHOW_FATAL As Long = 1
Public Const SHOW_ALWAYS As Long = 3
Public Const EXIT_NEVER As Long = 0
Public Const EXIT_FATAL As Long = 16
Public Const EXIT_ALWAYS As Long = 48
Public Const DEBUG_VERY_LIGHT As Long = 0
Public Const DEBUG_LIGHT As Long = 17
Public Const DEBUG_HARD As Long = 19
Public Const DEBUG_VERY_HARD As Long = 51
Public Const ZERO As Long = 0
Public Const KEY_LENGTH As Long = 30
Public Const KEY_LENGTH1 As Long = 31
Public Const MAXPATHLEN As Long = 63
Public Const MAXPATHLEN1 As Long = 64
Public Const SRC_EXPR_LENGTH As Long = 512
Public Const SRC_EXPR_LENGTH1 As Long = 513
Public Const IFBSIZE As Long = 512
Public Const MAXMFRL As Long = 8192

Public Type IsisRecControl
    ctlmfn As Long
    nxtmfn As Long
    nxtmfb As Long
    nxtmfp As Long
    mftype As Long
    reccnt As Long
    mfcxx1 As Long
    mfcxx2 As Long
    mfcxx3 As Long
End Type

Public Type IsisRecLeader
    mfn As Long
    mfrl As Long
    mfbwb As Long
    mfbwp As Long
    base As Long
    nvf As Long
    status As Long
End Type

Public Type IsisRecDir
    tag As Long
    pos As Long
    len As Long
End Type

Public Type IsisSpaHeader5
    handle As Long
    name As String * 64
    cipar As String * 64
    mf As String * 64
    ifi As String * 64
    isoin As String * 64
    isoout As String * 64
    rec As Long
    trm As Long
    filestatus As Long
End Type

Public Type IsisSpaHeader7
    handle As Long
    name As String * 513
    cipar As String * 513
    mf As String * 513
    ifi As String * 513
    fst As String * 513
    pft As String * 513
    fmt As String * 513
    stw As String * 513
    fdt As String * 513
    isoin As String * 513
    isoout As String * 513
    giz As String * 513
    dec As String * 513
    rec(0 To 3) As Byte
    trm(0 To 3) As Byte
    filestatus(0 To 3) As Byte
End Type

Public Type IsisSrcHeader5
    number As Long
    hits As Long
    recs As Long
    segmentpostings As Long
    dbname As String * 64
    booleanexpr As String * 513
End Type

Public Type IsisSrcHeader7
    number As Long
    recs As Long
    dbname As String * 513
    booleanexpr As String * 513
End Type

Public Type IsisSrcHit
    mfn As Long
    tag As Long
    occ As Long
    cnt As Long
End Type

Public Type IsisSrcMfn
    mfn As Long
End Type

Public Type IsisSrcRegExp
    mfn(0 To 3) As Byte
    tag(0 To 3) As Byte
    text As String * 513
End Type

Public Type IsisTrmMfn
    mfn As Long
End Type

Public Type IsisTrmPosting
    posting As Long
    mfn As Long
    tag As Long
    occ As Long
    cnt As Long
End Type

Public Type IsisTrmRead5
    key As String * 31
End Type

Public Type IsisTrmRead7
    key As String * 61
End Type

#If Win64 Then
Public Declare PtrSafe Function IsisDllVersion Lib "isis64.dll" () As Single
Public Declare PtrSafe Function IsisAppNew Lib "isis64.dll" () As Long
Public Declare PtrSafe Function IsisAppDelete Lib "isis64.dll" (ByVal application As Long) As Lo _
    ng
Public Declare PtrSafe Function IsisAppDebug Lib "isis64.dll" (ByVal application As Long, _
    ByVal flags As Long) As Long
Public Declare PtrSafe Function IsisAppLogFile Lib "isis64.dll" (ByVal application As Long, _
    ByVal name As String) As Long
Public Declare PtrSafe Function IsisAppParSet Lib "isis64.dll" (ByVal application As Long, _
    ByVal names As String) As Long
Public Declare PtrSafe Function IsisAppParGet Lib "isis64.dll" (ByVal application As Long, _
    ByVal name As String, ByVal area As String, ByVal size As Long) As Long
Public Declare PtrSafe Function IsisAppUcTab Lib "isis64.dll" (ByVal application As Long, _
    ByVal table As String) As Long
Public Declare PtrSafe Function IsisAppAcTab Lib "isis64.dll" (ByVal application As Long, _
    ByVal table As String) As Long
Public Declare PtrSafe Function GetIsisUctab Lib "isis64.dll" (ByVal application As Long, _
    ByVal text As String, ByVal area As String) As Long
Public Declare PtrSafe Function IsisRecMfn Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare PtrSafe Function IsisRecMfnChange Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal mfn As Long) As Long
Public Declare PtrSafe Function IsisRecNvf Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare PtrSafe Function IsisRecLeaderMap Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, leader As Any) As Long
Public Declare PtrSafe Function IsisRecDirMap Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal first As Long, ByVal last As Long, entries As Any) As Long
Public Declare PtrSafe Function IsisRecFieldOcc Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal tag As Long) As Long
Public Declare PtrSafe Function IsisRecField Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal tag As Long, ByVal occurrence As Long, ByVal area As String, _
    ByVal size As Long) As Long
Public Declare PtrSafe Function IsisRecFieldN Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal position As Long, ByVal area As String, _
    ByVal size As Long) As Long
Public Declare PtrSafe Function IsisRecSubField Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal tag As Long, ByVal occurrence As Long, ByVal code As String, _
    ByVal area As String, ByVal size As Long) As Long
Public Declare PtrSafe Function IsisRecSubFieldEx Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal tag As Long, ByVal occurrence As Long, ByVal code As String, _
    ByVal number As Long, ByVal area As String, ByVal size As Long) As Long
Public Declare PtrSafe Function IsisRecDump Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal area As String, ByVal size As Long) As Long
Public Declare PtrSafe Function IsisRecDumpXml Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal area As String, ByVal size As Long) As Long
Public Declare PtrSafe Function IsisSpaRecDelim Lib "isis64.dll" (ByVal space As Long, _
    ByVal opening As String, ByVal closing As String) As Long
Public Declare PtrSafe Function IsisRecUpdate Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal text As String) As Long
Public Declare PtrSafe Function IsisRecUpdateXml Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal text As String) As Long
Public Declare PtrSafe Function IsisRecFieldUpdate Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal commands As String) As Long
Public Declare PtrSafe Function IsisRecUndelete Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare PtrSafe Function IsisRecCopy Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal to_space As Long, ByVal to_shelf As Long) As Long
Public Declare PtrSafe Function IsisRecMerge Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal to_space As Long, ByVal to_shelf As Long) As Long
Public Declare PtrSafe Function IsisSpaMf Lib "isis64.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare PtrSafe Function IsisSpaMfCreate Lib "isis64.dll" (ByVal space As Long) As Long
Public Declare PtrSafe Function IsisSpaIf Lib "isis64.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare PtrSafe Function IsisSpaDb Lib "isis64.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare PtrSafe Function IsisSpaFmt Lib "isis64.dll" (ByVal space As Long, _
    ByVal worksheet As String) As Long
Public Declare PtrSafe Function IsisSpaFdt Lib "isis64.dll" (ByVal space As Long, _
    ByVal table As String) As Long
Public Declare PtrSafe Function IsisSpaGf Lib "isis64.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare PtrSafe Function IsisSpaDf Lib "isis64.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare PtrSafe Function IsisSpaPftCisis Lib "isis64.dll" (ByVal space As Long, _
    ByVal format As String) As Long
Public Declare PtrSafe Function IsisSpaPft Lib "isis64.dll" (ByVal space As Long, _
    ByVal format As String) As Long
Public Declare PtrSafe Function IsisRecFormatCisis Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal area As String, ByVal size As Long) As Long
Public Declare PtrSafe Function IsisRecFormatCisisEx Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal width As Long, ByVal area As String, ByVal size As Long) As Long
Public Declare PtrSafe Function IsisRecFormat Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal area As String, ByVal size As Long) As Long
Public Declare PtrSafe Function IsisRecFormatEx Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal width As Long, ByVal area As String, ByVal size As Long) As Long
Public Declare PtrSafe Function IsisSpaFst Lib "isis64.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare PtrSafe Function IsisSpaStw Lib "isis64.dll" (ByVal space As Long, _
    ByVal words As String) As Long
Public Declare PtrSafe Function IsisSpaIfCreate Lib "isis64.dll" (ByVal space As Long) As Long
Public Declare PtrSafe Function IsisRecIfUpdate Lib "isis64.dll" (ByVal space As Long, _
    ByVal mfn As Long) As Long
Public Declare PtrSafe Function IsisRecIfUpdateEx Lib "isis64.dll" (ByVal space As Long, _
    ByVal from_mfn As Long, ByVal to_mfn As Long, ByVal keep_marks As Long) As Long
Public Declare PtrSafe Function IsisRecLnk Lib "isis64.dll" (ByVal space As Long, _
    ByVal from_mfn As Long, ByVal to_mfn As Long) As Long
Public Declare PtrSafe Function IsisLnkSort Lib "isis64.dll" (ByVal space As Long) As Long
Public Declare PtrSafe Function IsisLnkIfLoad Lib "isis64.dll" (ByVal space As Long) As Long
Public Declare PtrSafe Function IsisLnkIfLoadEx Lib "isis64.dll" (ByVal space As Long, _
    ByVal clear_marks As Long, ByVal postings As Long, ByVal balance As Long) As Long
Public Declare PtrSafe Function IsisSpaLnkFix Lib "isis64.dll" (ByVal space As Long, _
    ByVal unsorted As Long, ByVal sorted As Long) As Long
Public Declare PtrSafe Function IsisSpaIsoIn Lib "isis64.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare PtrSafe Function IsisSpaIsoOut Lib "isis64.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare PtrSafe Function IsisSpaIsoOutCreate Lib "isis64.dll" (ByVal space As Long) As Lo _
    ng
Public Declare PtrSafe Function IsisSpaIsoDelim Lib "isis64.dll" (ByVal space As Long, _
    ByVal record_end As String, ByVal field_end As String) As Long
Public Declare PtrSafe Function IsisRecIsoRead Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare PtrSafe Function IsisRecIsoWrite Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare PtrSafe Function IsisRecReadLock Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal mfn As Long) As Long
Public Declare PtrSafe Function IsisRecNewLock Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare PtrSafe Function IsisRecWriteLock Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare PtrSafe Function IsisRecWriteUnlock Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare PtrSafe Function IsisRecUnlock Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare PtrSafe Function IsisRecUnlockForce Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare PtrSafe Function IsisRecLockRecall Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal mfn As Long, ByVal tag As Long, ByVal password As String) As Long
Public Declare PtrSafe Function IsisSpaMultiOn Lib "isis64.dll" (ByVal space As Long) As Long
Public Declare PtrSafe Function IsisSpaMultiOff Lib "isis64.dll" (ByVal space As Long) As Long
Public Declare PtrSafe Function IsisSpaMfUnlockForce Lib "isis64.dll" (ByVal space As Long) As L _
    ong
Public Declare PtrSafe Function IsisRecControlMap Lib "isis64.dll" (ByVal space As Long, _
    control As Any) As Long
Public Declare PtrSafe Function IsisRecRead Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal mfn As Long) As Long
Public Declare PtrSafe Function IsisRecDummy Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare PtrSafe Function IsisRecNew Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare PtrSafe Function IsisRecWrite Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare PtrSafe Function IsisSrcSearch Lib "isis64.dll" (ByVal space As Long, _
    ByVal history As Long, ByVal expression As String, header As Any) As Long
Public Declare PtrSafe Function IsisSrcSearchEx Lib "isis64.dll" (ByVal space As Long, _
    ByVal history As Long, ByVal prefixes As String, ByVal expression As String, _
    header As Any) As Long
Public Declare PtrSafe Function IsisSrcHeaderMap Lib "isis64.dll" (ByVal application As Long, _
    ByVal history As Long, ByVal search As Long, header As Any) As Long
Public Declare PtrSafe Function IsisSrcMfnMap Lib "isis64.dll" (ByVal application As Long, _
    ByVal history As Long, ByVal search As Long, ByVal first As Long, ByVal last As Long, _
    mfns As Any) As Long
Public Declare PtrSafe Function IsisSrcHitMap Lib "isis64.dll" (ByVal application As Long, _
    ByVal history As Long, ByVal search As Long, ByVal first As Long, ByVal last As Long, _
    hits As Any) As Long
Public Declare PtrSafe Function IsisSrcLogFileFlush Lib "isis64.dll" (ByVal application As Long, _
    ByVal history As Long) As Long
Public Declare PtrSafe Function IsisSrcLogFileSave Lib "isis64.dll" (ByVal application As Long, _
    ByVal history As Long, ByVal name As String) As Long
Public Declare PtrSafe Function IsisSrcLogFileUse Lib "isis64.dll" (ByVal application As Long, _
    ByVal history As Long, ByVal name As String) As Long
Public Declare PtrSafe Function IsisSrcRegExpMap Lib "isis64.dll" (ByVal space As Long, _
    ByVal pattern As String, ByVal from_mfn As Long, ByVal to_mfn As Long, matches As Any, _
    ByVal size As Long) As Long
Public Declare PtrSafe Function IsisSpaNew Lib "isis64.dll" (ByVal application As Long) As Long
Public Declare PtrSafe Function IsisSpaDelete Lib "isis64.dll" (ByVal space As Long) As Long
Public Declare PtrSafe Function IsisSpaName Lib "isis64.dll" (ByVal space As Long, _
    ByVal label As String) As Long
Public Declare PtrSafe Function IsisSpaHeaderMap Lib "isis64.dll" (ByVal space As Long, _
    header As Any) As Long
Public Declare PtrSafe Function IsisSpaRecShelves Lib "isis64.dll" (ByVal space As Long, _
    ByVal count As Long) As Long
Public Declare PtrSafe Function IsisSpaTrmShelves Lib "isis64.dll" (ByVal space As Long, _
    ByVal count As Long) As Long
Public Declare PtrSafe Function IsisRecShelfSize Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal bytes As Long) As Long
Public Declare PtrSafe Function IsisTrmReadMap Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, key As Any) As Long
Public Declare PtrSafe Function IsisTrmReadNext Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, key As Any) As Long
Public Declare PtrSafe Function IsisTrmReadPrevious Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal lowest As String, key As Any) As Long
Public Declare PtrSafe Function IsisTrmPostingMap Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal first As Long, ByVal last As Long, postings As Any) As Long
Public Declare PtrSafe Function IsisTrmMfnMap Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal first As Long, ByVal last As Long, mfns As Any) As Long
Public Declare PtrSafe Function IsisTrmShelfSize Lib "isis64.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal bytes As Long) As Long
#Else
Public Declare Function IsisDllVersion Lib "isis32.dll" () As Single
Public Declare Function IsisAppNew Lib "isis32.dll" () As Long
Public Declare Function IsisAppDelete Lib "isis32.dll" (ByVal application As Long) As Long
Public Declare Function IsisAppDebug Lib "isis32.dll" (ByVal application As Long, _
    ByVal flags As Long) As Long
Public Declare Function IsisAppLogFile Lib "isis32.dll" (ByVal application As Long, _
    ByVal name As String) As Long
Public Declare Function IsisAppParSet Lib "isis32.dll" (ByVal application As Long, _
    ByVal names As String) As Long
Public Declare Function IsisAppParGet Lib "isis32.dll" (ByVal application As Long, _
    ByVal name As String, ByVal area As String, ByVal size As Long) As Long
Public Declare Function IsisAppUcTab Lib "isis32.dll" (ByVal application As Long, _
    ByVal table As String) As Long
Public Declare Function IsisAppAcTab Lib "isis32.dll" (ByVal application As Long, _
    ByVal table As String) As Long
Public Declare Function GetIsisUctab Lib "isis32.dll" (ByVal application As Long, _
    ByVal text As String, ByVal area As String) As Long
Public Declare Function IsisRecMfn Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare Function IsisRecMfnChange Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal mfn As Long) As Long
Public Declare Function IsisRecNvf Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare Function IsisRecLeaderMap Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, leader As Any) As Long
Public Declare Function IsisRecDirMap Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal first As Long, ByVal last As Long, entries As Any) As Long
Public Declare Function IsisRecFieldOcc Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal tag As Long) As Long
Public Declare Function IsisRecField Lib "isis32.dll" (ByVal space As Long, ByVal shelf As Long, _
    ByVal tag As Long, ByVal occurrence As Long, ByVal area As String, _
    ByVal size As Long) As Long
Public Declare Function IsisRecFieldN Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal position As Long, ByVal area As String, _
    ByVal size As Long) As Long
Public Declare Function IsisRecSubField Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal tag As Long, ByVal occurrence As Long, ByVal code As String, _
    ByVal area As String, ByVal size As Long) As Long
Public Declare Function IsisRecSubFieldEx Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal tag As Long, ByVal occurrence As Long, ByVal code As String, _
    ByVal number As Long, ByVal area As String, ByVal size As Long) As Long
Public Declare Function IsisRecDump Lib "isis32.dll" (ByVal space As Long, ByVal shelf As Long, _
    ByVal area As String, ByVal size As Long) As Long
Public Declare Function IsisRecDumpXml Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal area As String, ByVal size As Long) As Long
Public Declare Function IsisSpaRecDelim Lib "isis32.dll" (ByVal space As Long, _
    ByVal opening As String, ByVal closing As String) As Long
Public Declare Function IsisRecUpdate Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal text As String) As Long
Public Declare Function IsisRecUpdateXml Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal text As String) As Long
Public Declare Function IsisRecFieldUpdate Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal commands As String) As Long
Public Declare Function IsisRecUndelete Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare Function IsisRecCopy Lib "isis32.dll" (ByVal space As Long, ByVal shelf As Long, _
    ByVal to_space As Long, ByVal to_shelf As Long) As Long
Public Declare Function IsisRecMerge Lib "isis32.dll" (ByVal space As Long, ByVal shelf As Long, _
    ByVal to_space As Long, ByVal to_shelf As Long) As Long
Public Declare Function IsisSpaMf Lib "isis32.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare Function IsisSpaMfCreate Lib "isis32.dll" (ByVal space As Long) As Long
Public Declare Function IsisSpaIf Lib "isis32.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare Function IsisSpaDb Lib "isis32.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare Function IsisSpaFmt Lib "isis32.dll" (ByVal space As Long, _
    ByVal worksheet As String) As Long
Public Declare Function IsisSpaFdt Lib "isis32.dll" (ByVal space As Long, _
    ByVal table As String) As Long
Public Declare Function IsisSpaGf Lib "isis32.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare Function IsisSpaDf Lib "isis32.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare Function IsisSpaPftCisis Lib "isis32.dll" (ByVal space As Long, _
    ByVal format As String) As Long
Public Declare Function IsisSpaPft Lib "isis32.dll" (ByVal space As Long, _
    ByVal format As String) As Long
Public Declare Function IsisRecFormatCisis Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal area As String, ByVal size As Long) As Long
Public Declare Function IsisRecFormatCisisEx Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal width As Long, ByVal area As String, ByVal size As Long) As Long
Public Declare Function IsisRecFormat Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal area As String, ByVal size As Long) As Long
Public Declare Function IsisRecFormatEx Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal width As Long, ByVal area As String, ByVal size As Long) As Long
Public Declare Function IsisSpaFst Lib "isis32.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare Function IsisSpaStw Lib "isis32.dll" (ByVal space As Long, _
    ByVal words As String) As Long
Public Declare Function IsisSpaIfCreate Lib "isis32.dll" (ByVal space As Long) As Long
Public Declare Function IsisRecIfUpdate Lib "isis32.dll" (ByVal space As Long, _
    ByVal mfn As Long) As Long
Public Declare Function IsisRecIfUpdateEx Lib "isis32.dll" (ByVal space As Long, _
    ByVal from_mfn As Long, ByVal to_mfn As Long, ByVal keep_marks As Long) As Long
Public Declare Function IsisRecLnk Lib "isis32.dll" (ByVal space As Long, _
    ByVal from_mfn As Long, ByVal to_mfn As Long) As Long
Public Declare Function IsisLnkSort Lib "isis32.dll" (ByVal space As Long) As Long
Public Declare Function IsisLnkIfLoad Lib "isis32.dll" (ByVal space As Long) As Long
Public Declare Function IsisLnkIfLoadEx Lib "isis32.dll" (ByVal space As Long, _
    ByVal clear_marks As Long, ByVal postings As Long, ByVal balance As Long) As Long
Public Declare Function IsisSpaLnkFix Lib "isis32.dll" (ByVal space As Long, _
    ByVal unsorted As Long, ByVal sorted As Long) As Long
Public Declare Function IsisSpaIsoIn Lib "isis32.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare Function IsisSpaIsoOut Lib "isis32.dll" (ByVal space As Long, _
    ByVal name As String) As Long
Public Declare Function IsisSpaIsoOutCreate Lib "isis32.dll" (ByVal space As Long) As Long
Public Declare Function IsisSpaIsoDelim Lib "isis32.dll" (ByVal space As Long, _
    ByVal record_end As String, ByVal field_end As String) As Long
Public Declare Function IsisRecIsoRead Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare Function IsisRecIsoWrite Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare Function IsisRecReadLock Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal mfn As Long) As Long
Public Declare Function IsisRecNewLock Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare Function IsisRecWriteLock Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare Function IsisRecWriteUnlock Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare Function IsisRecUnlock Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare Function IsisRecUnlockForce Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare Function IsisRecLockRecall Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal mfn As Long, ByVal tag As Long, ByVal password As String) As Long
Public Declare Function IsisSpaMultiOn Lib "isis32.dll" (ByVal space As Long) As Long
Public Declare Function IsisSpaMultiOff Lib "isis32.dll" (ByVal space As Long) As Long
Public Declare Function IsisSpaMfUnlockForce Lib "isis32.dll" (ByVal space As Long) As Long
Public Declare Function IsisRecControlMap Lib "isis32.dll" (ByVal space As Long, _
    control As Any) As Long
Public Declare Function IsisRecRead Lib "isis32.dll" (ByVal space As Long, ByVal shelf As Long, _
    ByVal mfn As Long) As Long
Public Declare Function IsisRecDummy Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare Function IsisRecNew Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare Function IsisRecWrite Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long) As Long
Public Declare Function IsisSrcSearch Lib "isis32.dll" (ByVal space As Long, _
    ByVal history As Long, ByVal expression As String, header As Any) As Long
Public Declare Function IsisSrcSearchEx Lib "isis32.dll" (ByVal space As Long, _
    ByVal history As Long, ByVal prefixes As String, ByVal expression As String, _
    header As Any) As Long
Public Declare Function IsisSrcHeaderMap Lib "isis32.dll" (ByVal application As Long, _
    ByVal history As Long, ByVal search As Long, header As Any) As Long
Public Declare Function IsisSrcMfnMap Lib "isis32.dll" (ByVal application As Long, _
    ByVal history As Long, ByVal search As Long, ByVal first As Long, ByVal last As Long, _
    mfns As Any) As Long
Public Declare Function IsisSrcHitMap Lib "isis32.dll" (ByVal application As Long, _
    ByVal history As Long, ByVal search As Long, ByVal first As Long, ByVal last As Long, _
    hits As Any) As Long
Public Declare Function IsisSrcLogFileFlush Lib "isis32.dll" (ByVal application As Long, _
    ByVal history As Long) As Long
Public Declare Function IsisSrcLogFileSave Lib "isis32.dll" (ByVal application As Long, _
    ByVal history As Long, ByVal name As String) As Long
Public Declare Function IsisSrcLogFileUse Lib "isis32.dll" (ByVal application As Long, _
    ByVal history As Long, ByVal name As String) As Long
Public Declare Function IsisSrcRegExpMap Lib "isis32.dll" (ByVal space As Long, _
    ByVal pattern As String, ByVal from_mfn As Long, ByVal to_mfn As Long, matches As Any, _
    ByVal size As Long) As Long
Public Declare Function IsisSpaNew Lib "isis32.dll" (ByVal application As Long) As Long
Public Declare Function IsisSpaDelete Lib "isis32.dll" (ByVal space As Long) As Long
Public Declare Function IsisSpaName Lib "isis32.dll" (ByVal space As Long, _
    ByVal label As String) As Long
Public Declare Function IsisSpaHeaderMap Lib "isis32.dll" (ByVal space As Long, _
    header As Any) As Long
Public Declare Function IsisSpaRecShelves Lib "isis32.dll" (ByVal space As Long, _
    ByVal count As Long) As Long
Public Declare Function IsisSpaTrmShelves Lib "isis32.dll" (ByVal space As Long, _
    ByVal count As Long) As Long
Public Declare Function IsisRecShelfSize Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal bytes As Long) As Long
Public Declare Function IsisTrmReadMap Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, key As Any) As Long
Public Declare Function IsisTrmReadNext Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, key As Any) As Long
Public Declare Function IsisTrmReadPrevious Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal lowest As String, key As Any) As Long
Public Declare Function IsisTrmPostingMap Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal first As Long, ByVal last As Long, postings As Any) As Long
Public Declare Function IsisTrmMfnMap Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal first As Long, ByVal last As Long, mfns As Any) As Long
Public Declare Function IsisTrmShelfSize Lib "isis32.dll" (ByVal space As Long, _
    ByVal shelf As Long, ByVal bytes As Long) As Long
#End If
